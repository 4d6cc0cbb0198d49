"""Teams of staff who fetch those who cannot leave by themselves."""
