"""What the teaching tabs compute."""
