"""Dense linear algebra, and the threads that it runs on."""
