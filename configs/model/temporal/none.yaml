# No context: each step is judged alone.
name: none
