# A ward that turns patients away when it is full. Arguments: beds, admissions a day, seed.
given <- as.numeric(commandArgs(trailingOnly = TRUE))
set.seed(given[3])
arrivals <- cumsum(rexp(1000, given[2]))
stays <- rlnorm(1000, 1.3, 0.8)
free_at <- numeric(given[1])
away <- 0
for (patient in seq_along(arrivals)) {
  bed <- which.min(free_at)
  if (free_at[bed] <= arrivals[patient]) free_at[bed] <- arrivals[patient] + stays[patient] else away <- away + 1
}
cat("beds =", given[1], "\naway =", away / 10, "\n")
