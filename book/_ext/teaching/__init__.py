"""What a lecturer gets beside the book: slides, a bank of problems, papers, and their marking."""
