# DM-PMC in R, watched and steered over HTTP. It starts on one of five modes.
#
#   Rscript examples/r/pmc.R [http://127.0.0.1:8367]

sidecar <- c(commandArgs(trailingOnly = TRUE), "http://127.0.0.1:8367")[1]
run <- paste0("r-pmc-", Sys.getpid())

# Returns the report, or NULL if the sidecar is down or busy. A malformed batch is an error.
send <- function(batch) {
  # By default toJSON keeps 4 decimals, which is too few.
  body <- jsonlite::toJSON(batch, digits = NA, auto_unbox = TRUE)
  response <- tryCatch(
    httr::POST(
      paste0(sidecar, "/api/v1/runs/", run, "/batches"),
      body = body, httr::content_type_json(), httr::timeout(10)
    ),
    error = function(e) NULL
  )
  status <- if (is.null(response)) NA else httr::status_code(response)
  if (!status %in% c(200, 400)) {
    message("enpwatch gave no report (HTTP status ", status, ")")
    return(NULL)
  }
  reply <- jsonlite::fromJSON(httr::content(response, as = "text", encoding = "UTF-8"))
  if (status == 400) stop("enpwatch: ", reply$error$message)
  reply
}

# The log density of an equal mixture of round Gaussians in the plane, at each row of x.
log_mixture <- function(x, means, scale) {
  terms <- -(outer(x[, 1], means[, 1], "-")^2 + outer(x[, 2], means[, 2], "-")^2) / (2 * scale^2)
  top <- apply(terms, 1, max)
  top + log(rowMeans(exp(terms - top)) / (2 * pi * scale^2))
}

set.seed(1)
modes <- rbind(c(-10, -10), c(0, 16), c(13, 8), c(-9, 7), c(14, -14))
n <- 50
labels <- rep(seq_len(n), each = 20)
centres <- matrix(rnorm(2 * n, mean = -10), n)

for (iteration in 1:25) {
  samples <- centres[labels, ] + rnorm(2 * length(labels), sd = 2)
  log_weights <- log_mixture(samples, modes, 1.5) - log_mixture(samples, centres, 2)

  report <- send(list(
    iteration = iteration, samples = samples, log_weights = log_weights, proposals = labels,
    options = list(bounds = rbind(c(-20, 20), c(-20, 20)))
  ))

  # Each proposal moves to one of its own samples, drawn by weight.
  score <- log_weights - log(rexp(length(labels)))
  centres <- samples[tapply(seq_along(labels), labels, function(i) i[which.max(score[i])]), ]

  # Labels come back as they were sent, so they start at 1.
  if (!is.null(report$advice$locations)) {
    centres[report$advice$relocate, ] <- report$advice$locations
  }
  if (!is.null(report)) {
    cat(sprintf(
      "%2d  ESS %3.0f  ENP %.2f  moved %2d  %s\n", iteration, report$ess, report$enp,
      length(report$advice$relocate), paste(report$alerts, collapse = " ")
    ))
  }
}
invisible(send(list(end = TRUE)))
