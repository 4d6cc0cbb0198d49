"""How the models compare with real crowds: validation, calibration and the standard tests."""
