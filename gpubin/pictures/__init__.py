"""A page's photographs: where they are, and how they are halftoned. All of it runs on the host."""
