"""A loan's expected credit loss, month by month."""
