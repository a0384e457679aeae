"""Gives two runs to the sections that explain their own moves."""

from calib.review.chain import Chain

reconciliations = Chain.reconciliations
