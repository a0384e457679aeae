"""From a file or a frame to a header and columns of cells, with no thought of what they mean."""
