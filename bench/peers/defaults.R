# Serves defaults.py, so that R starts once. Each line of input is: METHOD ROWS COLUMNS FILE. The file
# holds samples as doubles, by columns. The answer replaces them: the processor time, and then a
# precision or adjacency matrix.

# huge forces a garbage collection for every subsample, which would be most of its time.
unlockBinding("gc", baseenv())
assign("gc", function(...) NULL, baseenv())

cross_validated_glasso <- function() {
  whole <- cor(x)
  penalties <- max(abs(whole[upper.tri(whole)])) * 0.01^seq(0, 1, length.out = 12)
  fold <- rep_len(1:5, nrow(x))
  z <- scale(x)
  loss <- function(penalty) sum(sapply(1:5, function(k) {
    precision <- glasso::glasso(cor(z[fold != k, ]), penalty, penalize.diagonal = FALSE)$wi
    sum(crossprod(z[fold == k, ]) * precision) - sum(fold == k) * determinant(precision)$modulus
  }))
  # The loss has one minimum, and small penalties are slow, so stop once it rises.
  losses <- c()
  for (penalty in penalties) {
    losses <- c(losses, loss(penalty))
    if (which.min(losses) < length(losses)) break
  }
  precision <- glasso::glasso(whole, penalties[which.min(losses)], penalize.diagonal = FALSE)$wi
  (precision + t(precision)) / 2
}

methods <- list(
  EBICglasso = function() qgraph::EBICglasso(cor(x), nrow(x), returnAllResults = TRUE,
                                             checkPD = FALSE, verbose = FALSE)$optwi,
  cor_auto = function() qgraph::EBICglasso(qgraph::cor_auto(as.data.frame(x), forcePD = TRUE,
                                                            verbose = FALSE),
                                           nrow(x), checkPD = FALSE, verbose = FALSE),
  TIGER = function() huge::huge(x, lambda = sqrt(log(ncol(x)) / nrow(x)), method = "tiger",
                                verbose = FALSE)$path[[1]],
  StARS = function() huge::huge.select(huge::huge(x, verbose = FALSE), criterion = "stars",
                                       verbose = FALSE)$refit,
  BDgraph = function() BDgraph::select(BDgraph::bdgraph.mpl(x, iter = 20000, cores = 1)),
  glasso = cross_validated_glasso
)
packages <- c(EBICglasso = "qgraph", TIGER = "huge", StARS = "huge", BDgraph = "BDgraph",
              glasso = "glasso", cor_auto = "qgraph")

input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) == 1) {
  words <- strsplit(line, "\t")[[1]]
  shape <- as.integer(words[2:3])
  x <- matrix(readBin(words[4], "double", prod(shape)), shape[1], shape[2])
  loadNamespace(packages[[words[1]]])
  set.seed(0)
  capture.output(time <- system.time(estimate <- as.matrix(methods[[words[1]]]())))
  writeBin(as.double(c(time[["user.self"]] + time[["sys.self"]], estimate)), words[4])
  cat("done\n")
}
