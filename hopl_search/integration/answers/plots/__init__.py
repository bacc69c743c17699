"""Pictures of a study's answers. Each takes plain arrays, and loads matplotlib when it draws."""
