"""What the live page needs beyond the API that any app has."""
