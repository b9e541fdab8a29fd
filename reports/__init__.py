"""Statistics, sampling plans and writers. Tables in, files out."""
