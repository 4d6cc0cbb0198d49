"""What people pass on their way, and what it demands of them: stops, gates, exits and slow ground."""
