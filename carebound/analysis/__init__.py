"""What a planner does with a plan: compare it with others, and test its assumptions."""
