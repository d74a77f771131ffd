# The paper's settings.
name: full
