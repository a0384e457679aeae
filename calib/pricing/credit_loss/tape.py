"""The former home of ``needless``."""

from calib.pricing.credit_loss.inputs import needless as needless
