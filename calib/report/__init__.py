"""Pages, tables and the chart style. It knows no model."""
