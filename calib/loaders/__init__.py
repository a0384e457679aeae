"""Files to grids of cells, grids to tables with periods, tables to series; and downloads."""
