"""Where is my next step? A folder for each walking model, and the manners that they share."""
