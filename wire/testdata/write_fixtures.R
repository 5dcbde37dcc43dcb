# Writes the files in r/ with the real jsonlite. Run it in this folder.
library(jsonlite)

samples <- matrix(c(-9.5, -10.5, -9.75, -10.25, 0.25, 0.75, -10.25, -9.75, -9.5, -10.5, 15.5, 16.5), 6)
batch <- list(
  iteration = 3, samples = samples, log_weights = c(-0.5, -1, -0.25, -Inf, -0.75, -1.5),
  proposals = c(0, 0, 1, 1, 2, 2), options = list(bandwidth = 2.5, periods = NULL),
  meta = list(model = "café ☕"), end = TRUE
)
save <- function(name, changes = list(), ...) {
  batch[names(changes)] <- changes
  writeLines(toJSON(batch, ...), file.path("r", paste0(name, ".json")), useBytes = TRUE)
}

save("default")
save("unboxed-pretty", auto_unbox = TRUE, pretty = TRUE, null = "null")
save("column-major", matrix = "columnmajor")
save("factor-labels", list(proposals = factor(batch$proposals)))
save("lists", list(samples = lapply(1:6, function(i) as.list(samples[i, ])), log_weights = as.list(batch$log_weights)))
save("array", list(
  samples = aperm(array(samples, c(2, 3, 2)), c(2, 1, 3)),
  log_weights = matrix(batch$log_weights, 3, byrow = TRUE), proposals = NULL
))
save("bad-data-frame", list(samples = as.data.frame(samples)))

set.seed(1)
for (scale in c("1e-5", "1e-4", "1")) {
  drawn <- list(samples = matrix(rnorm(120, sd = as.numeric(scale)), 60), log_weights = rep(0, 60), proposals = NULL)
  save(paste0("scale-", scale), drawn)
}
