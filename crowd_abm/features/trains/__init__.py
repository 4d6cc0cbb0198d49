"""Trains that come by a timetable."""
