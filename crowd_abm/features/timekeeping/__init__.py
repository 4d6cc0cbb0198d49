"""What each person spends their time on."""
