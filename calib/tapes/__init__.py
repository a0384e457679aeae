"""Tables with a row for each loan: reading them, and pricing them with no run folder."""
