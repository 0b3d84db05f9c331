"""What to publish, as pure functions of the facts and of what was last published. No I/O."""
