# Sized for a laptop CPU.
name: quick
