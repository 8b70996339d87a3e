"""What the tests share: made pages, reference formulas, and rigs for backends and jobs."""
