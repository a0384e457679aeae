"""What the fit of every form shares: its data, its options, its drivers and its tests."""
