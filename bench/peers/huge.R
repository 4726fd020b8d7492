# Serves huge.py, so that R starts once. Each line of input is the path of a request, which holds
# doubles: is_glasso, repeats, rows, columns, the number of penalties, the penalties, the matrix.
# The answer replaces it: the least time, then for each penalty a count and that many (i, j, value).
suppressMessages(library(huge))

# huge collects garbage several times a call, which can take most of a second. Timed calls keep
# that, as a user's would. The many small untimed ones (repeats = 0) go without.
without_gc <- function(method) {
  fit <- get(paste0("huge.", method), asNamespace("huge"))
  environment(fit) <- list2env(list(gc = function() NULL), parent = asNamespace("huge"))
  fit
}

answer <- function(path) {
  request <- file(path, "rb")
  head <- readBin(request, "double", 5)
  penalties <- readBin(request, "double", head[5])
  x <- matrix(readBin(request, "double", head[3] * head[4]), head[3], head[4])
  close(request)

  method <- if (head[1] == 1) "glasso" else "mb"
  times <- c()
  if (head[2] == 0) fit <- without_gc(method)(x, lambda = penalties, verbose = FALSE)
  while (length(times) < head[2] && sum(times) < 10) {
    time <- system.time(
      fit <- huge(x, lambda = penalties, method = method, verbose = FALSE),
      gcFirst = FALSE
    )
    times <- c(times, time[["elapsed"]])
  }

  reply <- file(path, "wb")
  writeBin(min(times, Inf), reply)
  for (estimate in if (method == "glasso") fit$icov else fit$path) {
    estimate <- as.matrix(estimate)
    at <- which(estimate != 0 | is.na(estimate), arr.ind = TRUE)
    writeBin(as.double(c(nrow(at), at - 1, estimate[at])), reply)
  }
  close(reply)
}

input <- file("stdin", "r")
cat(format(packageVersion("huge")), "\n")
while (length(path <- readLines(input, 1)) == 1) {
  answer(path)
  cat("done\n")
}
