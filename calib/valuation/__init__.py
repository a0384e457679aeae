"""From a model, or the record of a run, to the expected credit loss of a tape."""
