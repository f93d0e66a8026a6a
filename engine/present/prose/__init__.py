"""Results in words: findings, captions, methods and the report's sentences."""
