# Survival curves and their comparison, by survfit and survdiff.
lung <- dataset("lung")
leukaemia <- dataset("leukaemia")
cosmesis <- dataset("cosmesis")
transfusion <- dataset("transfusion")

size <- 70
entry <- sample(0:6, size, replace = TRUE)
made <- data.frame(
  entry = entry, time = entry + ceiling(rexp(size, 0.12)), died = rbinom(size, 1, 0.7),
  count = sample(1:4, size, replace = TRUE), share = round(runif(size, 0.2, 3), 2),
  arm = sample(c("a", "b", "c"), size, replace = TRUE), site = sample(1:2, size, replace = TRUE)
)

times <- c(2, 5, 9, 14, 20)
read <- function(fit, at = times) {
  s <- summary(fit, times = at, extend = TRUE)
  list(estimate = s$surv, se = s$std.err, lower = s$lower, upper = s$upper, at_risk = s$n.risk)
}
late <- function(...) survfit(Surv(entry, time, died) ~ 1, made, robust = FALSE, ...)
scales <- c("log-log" = "log-log", log = "log", plain = "plain")
area <- function(fit, horizon) unname(summary(fit, rmean = horizon)$table[c("rmean", "se(rmean)")])
quartiles <- function(fit) lapply(quantile(fit), unname)
test <- function(...) {
  found <- survdiff(...)
  total <- function(x) if (is.matrix(x)) rowSums(x) else x
  list(statistic = found$chisq, observed = total(found$obs), expected = total(found$exp),
       covariance = found$var)
}

whole <- survfit(Surv(time, died) ~ 1, lung, conf.type = "log-log")
days <- c(5, 100, 365, 730, 1000)
aalen <- survfit(Surv(entry, time, died) ~ 1, made, weights = share, robust = FALSE,
                 stype = 2, ctype = 1, conf.type = "log-log")
arms <- survfit(Surv(time, relapse) ~ arm, leukaemia)

# Right truncation, as late entry on a reversed clock. Times are quarters, so an eighth is no tie.
backward <- survfit(Surv(infected - 0.125, 8 - incubation, rep(1, nrow(transfusion))) ~ 1, transfusion)

# Turnbull's estimate. survfit stops once no mass moves by 5e-5, so this is plain self-consistency,
# with a mass at every upper limit, run until it stands still.
self_consistent <- function(data) {
  upper <- ifelse(is.na(data$upper), Inf, data$upper)
  ends <- sort(unique(upper))
  covers <- 1 * (outer(data$lower, ends, "<") & outer(upper, ends, ">=") | outer(upper, ends, "=="))
  mass <- rep(1 / length(ends), length(ends))
  repeat {
    last <- mass
    mass <- mass * colMeans(covers / c(covers %*% mass))
    if (max(abs(mass - last)) < 1e-15) break
  }
  held <- mass > 1e-9
  count <- sum(held)
  chance <- c(covers %*% mass)
  # The last mass is one less the others.
  slopes <- (covers[, held][, -count] - covers[, held][, count]) / chance
  sums <- 1 * lower.tri(diag(count - 1), diag = TRUE)
  list(
    time = ends[held][-count], estimate = 1 - cumsum(mass[held])[-count],
    se = sqrt(diag(sums %*% solve(crossprod(slopes), t(sums)))), loglik = sum(log(chance))
  )
}
# Untied visits, with some exact, left-censored and right-censored times.
lifetime <- round(rweibull(60, 1.5, 10), 3)
visits <- data.frame(lower = round(pmax(lifetime - rexp(60, 0.3), 0), 3), upper = round(lifetime + rexp(60, 0.3), 3))
visits[1:6, ] <- cbind(lifetime[1:6], lifetime[1:6])
visits$upper[50:60] <- NA

list(
  made = made, times = times, days = days,
  lung = read(whole, days),
  lung_90 = read(update(whole, conf.int = 0.9), days),
  late = lapply(scales, function(scale) read(late(conf.type = scale))),
  weighted = lapply(scales, function(scale) {
    read(survfit(Surv(entry, time, died) ~ 1, made, weights = share, robust = FALSE, conf.type = scale))
  }),
  aalen = c(read(aalen), list(hazard = summary(aalen, times = times)$cumhaz,
                              hazard_se = summary(aalen, times = times)$std.chaz)),
  lung_quartiles = quartiles(whole),
  late_quartiles = quartiles(late(conf.type = "log-log")),
  lung_area = lapply(c(100, 365, 1022, 1500), function(horizon) area(whole, horizon)),
  late_area = area(late(), 15),
  arm_areas = unname(summary(arms, rmean = 23)$table[, c("rmean", "se(rmean)")]),
  backward = read(backward, 8 - c(1, 2, 4, 6) - 0.125),
  visits = visits,
  turnbull = lapply(c(split(cosmesis, cosmesis$treatment), list(visits = visits)), self_consistent),
  logrank = list(
    two = test(Surv(time, relapse) ~ arm, leukaemia),
    four = test(Surv(time, died) ~ ecog, lung),
    stratified = test(Surv(time, died) ~ ecog + strata(sex), lung),
    crossed = test(Surv(time, died) ~ arm + site, made),
    rho = test(Surv(time, died) ~ ecog + strata(sex), lung, rho = 1),
    half = test(Surv(time, died) ~ arm, made, rho = 0.5),
    repeated = test(Surv(time, died) ~ arm + strata(site), made[rep(1:size, made$count), ])
  ),
  # survdiff has no late entry, but the exact partial likelihood's score test is the same test.
  late_logrank = coxph(Surv(entry, time, died) ~ arm + strata(site), made, ties = "exact")$score,
  trend = coxph(Surv(time, died) ~ ecog + strata(sex), lung, ties = "exact")$score
)
