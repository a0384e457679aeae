"""Checks of the published fit's assumptions."""
