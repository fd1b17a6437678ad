"""What several tasks stand on: repeated runs, service, slack and the check of a design."""
