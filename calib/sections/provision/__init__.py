"""[provision]: the provision of a reference pool."""
