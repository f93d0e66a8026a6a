"""What the server remembers: visitors, their work and their running jobs."""
