from calib.loaders.numbers import marker_key as marker_key
