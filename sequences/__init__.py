"""The datasheet circuits, and the measuring methods under them."""
