"""What is carried along the layers, beside the number of ways."""
