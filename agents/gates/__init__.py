"""Gao, Chen and Wang (2019): choosing and passing one of a row of gates."""
