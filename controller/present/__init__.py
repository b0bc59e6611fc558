"""One document model, its writers, and the documents that results become."""
