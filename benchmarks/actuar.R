# Times actuar::ruin on the models that speed.py writes to a folder, and writes back its values.
suppressMessages(library(actuar))
folder <- commandArgs(trailingOnly = TRUE)[1]
u <- scan(file.path(folder, "u.txt"), quiet = TRUE)

law <- function(path) {
  rows <- unname(as.matrix(read.table(path)))
  list(prob = rows[1, ], rates = rows[-1, , drop = FALSE])
}

for (stem in readLines(file.path(folder, "models.txt"))) {
  claims <- law(file.path(folder, paste0(stem, ".claims")))
  # actuar is right for renewal waits only at premium.rate = 1, so these rates are divided by c.
  waits <- law(file.path(folder, paste0(stem, ".waits")))
  start <- Sys.time()
  psi <- ruin(claims = "phase-type", par.claims = claims, wait = "phase-type", par.wait = waits,
              maxit = 100000)
  values <- psi(u)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  writeLines(format(c(seconds, values), digits = 17), file.path(folder, paste0(stem, ".result")))
}
