suppressPackageStartupMessages({
  library(cmprsk)
  library(msm)
})
mgus <- dataset("mgus2")
mgus$state <- factor(mgus$cause, 0:2)
mgus$male <- as.numeric(mgus$sex == "male")
mgus$band <- findInterval(mgus$age, c(65, 75))
months <- c(1, 12, 60, 120, 240, 360)

curves <- function(fit, times) {
  found <- summary(fit, times = times, extend = TRUE)
  list(times = times, estimate = t(found$pstate[, 2:3]), se = t(found$std.err[, 2:3]))
}
gray <- function(data, ...) unname(cuminc(data$time, data$cause, ...)$Tests[, "stat"])
fine_gray <- function(data, columns, cause, rows, times) {
  fit <- crr(data$time, data$cause, data[columns], failcode = cause, gtol = 1e-13, maxiter = 50)
  found <- predict(fit, rows)
  list(
    coef = unname(fit$coef), cov = fit$var, naive = fit$invinf, loglik = fit$loglik,
    predicted = t(found[findInterval(times, found[, 1]), -1])
  )
}

# Small and heavily tied, with groups that run out at different times.
small <- data.frame(
  time = sample(1:9, 45, TRUE), cause = sample(0:3, 45, TRUE, c(2, 4, 3, 1)),
  group = sample(1:3, 45, TRUE), x = round(rnorm(45), 1)
)
small$time <- pmin(small$time, 3 + 2 * small$group)

# Age as the time scale, so that entry is delayed.
late <- subset(mgus, age >= 60)
late$entry <- 12 * late$age
late$exit <- late$entry + late$time

patients <- data.frame(age = c(60, 80), male = c(0, 1))
both <- coxph(Surv(time, state) ~ age + male, mgus, id = id, ties = "breslow")
predicted <- function(stype) {
  found <- survfit(both, newdata = patients, stype = stype)
  rows <- findInterval(months[1:5], found$time)
  lapply(1:2, function(patient) t(found$pstate[rows, patient, 2:3]))
}
by_cause <- lapply(1:2, function(j) coxph(Surv(time, cause == j) ~ age + male, mgus))
mgus$untied <- mgus$time + mgus$id / 1e4
expanded <- do.call(rbind, lapply(split(mgus, mgus$sex), function(part) {
  finegray(Surv(untied, state) ~ age + sex, part, etype = "1")
}))

# Illness-death histories. Those who progress in their last month do so a tenth of a month sooner.
ill <- subset(mgus, cause == 1)
histories <- rbind(
  data.frame(id = mgus$id, time = 0, state = 1),
  data.frame(id = ill$id, time = pmin(ill$time, ill$last_seen - 0.1), state = 2),
  data.frame(id = mgus$id, time = mgus$last_seen, state = ifelse(mgus$died, 3, 1 + (mgus$cause == 1)))
)
histories <- histories[order(histories$id, histories$time), ]
markov <- function(...) {
  fit <- msm(
    state ~ time, id, histories, exacttimes = TRUE, ...,
    qmatrix = rbind(c(0, 0.001, 0.007), c(0, 0, 0.03), c(0, 0, 0)),
    control = list(reltol = 1e-16, fnscale = 10000, maxit = 1000)
  )
  rates <- qmatrix.msm(fit)
  cells <- cbind(c(1, 1, 2), c(2, 3, 3))
  list(
    rate = rates$estimates[cells], se = rates$SE[cells], lower = rates$L[cells],
    loglik = -fit$minus2loglik / 2, probabilities = unclass(pmatrix.msm(fit, 120))
  )
}
recovery <- rbind(c(-0.5, 0.3, 0.1, 0.1), c(0.4, -0.9, 0.3, 0.2), c(0.1, 0.2, -1, 0.7), 0)
years <- pyears(
  Surv(time, cause == 1) ~ tcut(12 * age, 12 * c(0, 70, 80, 200)), mgus, scale = 1
)

# Late entry and heavy ties together. Fine-Gray's weights are then those of Geskus.
size <- 80
staggered <- data.frame(
  entry = sample(0:5, size, TRUE, c(4, 1, 1, 1, 1, 1)), cause = sample(0:2, size, TRUE, c(2, 3, 2)),
  x = round(rnorm(size), 1), site = sample(1:2, size, TRUE), count = sample(1:3, size, TRUE)
)
staggered$time <- staggered$entry + sample(1:8, size, TRUE)
geskus <- function(data, by = 1) {
  data$id <- seq_len(nrow(data))
  parts <- lapply(split(data, by), function(part) {
    finegray(Surv(entry, time, factor(cause, 0:2)) ~ x + site, part, id = id, etype = "1")
  })
  rows <- cbind(do.call(rbind, parts), part = rep(seq_along(parts), sapply(parts, nrow)))
  fit <- coxph(
    Surv(fgstart, fgstop, fgstatus) ~ x + strata(part), rows,
    weights = fgwt, ties = "breslow", robust = FALSE, eps = 1e-11
  )
  curve <- summary(survfit(fit, data.frame(x = 0.5)), times = c(3, 6, 9), extend = TRUE)
  list(coef = unname(coef(fit)), naive = c(fit$var), loglik = fit$loglik[2], predicted = 1 - curve$surv)
}
repeated <- staggered[rep(1:size, staggered$count), ]

list(
  staggered = list(
    data = staggered, late = geskus(staggered), stratified = geskus(staggered, staggered$site),
    weighted = geskus(repeated),
    from_the_start = fine_gray(repeated, c("x", "site"), 1, rbind(c(0, 1), c(1, 2)), c(3, 6)),
    gray = gray(repeated, repeated$x > 0, repeated$site, rho = -1)
  ),
  incidence = curves(survfit(Surv(time, state) ~ 1, mgus), months),
  weighted = curves(survfit(Surv(time, state) ~ 1, mgus[rep(1:1384, 1 + mgus$id %% 3), ]), months),
  delayed = curves(survfit(Surv(entry, exit, state) ~ 1, late, id = id), 12 * c(65, 75, 85, 95)),
  aalen = unname(timepoints(cuminc(mgus$time, mgus$cause), months)$var),
  gray = list(
    sex = gray(mgus, mgus$sex), band = gray(mgus, mgus$band),
    stratified = gray(mgus, mgus$sex, mgus$band), weighted = gray(mgus, mgus$band, rho = 1)
  ),
  small = list(
    data = small, gray = gray(small, small$group),
    aalen = unname(timepoints(cuminc(small$time, small$cause), 1:8)$var),
    fine_gray = fine_gray(small, c("x", "group"), 1, rbind(c(0, 1), c(1, 3)), c(3, 6))
  ),
  fine_gray = lapply(1:2, function(j) {
    fine_gray(mgus, c("age", "male"), j, as.matrix(patients), months[2:5])
  }),
  stratified_fine_gray = unname(coef(
    coxph(Surv(fgstart, fgstop, fgstatus) ~ age + strata(sex), expanded, weights = fgwt)
  )),
  cause_specific = list(
    coef = lapply(by_cause, function(fit) unname(coef(fit))),
    se = lapply(by_cause, function(fit) unname(sqrt(diag(vcov(fit))))),
    product = predicted(1), exponential = predicted(2)
  ),
  markov = markov(),
  shared = markov(qconstraint = c(1, 2, 2)),
  recovery = list(generator = recovery, probabilities = MatrixExp(recovery, 2.5)),
  banded = list(events = as.vector(years$event), exposure = as.vector(years$pyears))
)
