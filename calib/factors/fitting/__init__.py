"""What the fit of every form shares: its data, its options and its drivers."""
