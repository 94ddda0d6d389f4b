# Calls a Suikei service from R. source() this file. It needs the packages curl and jsonlite.
#
#   api <- suikei_connect("http://127.0.0.1:8000")
#   run <- suikei_run(api, list(kind = "lee-carter", sex = "male", rates = m))  # ages as row names, years as columns
#   suikei_table(run, "life_expectancy")
#
# Numbers are sent with 15 significant digits, the most that jsonlite writes.
# A field that takes a list needs list() or I() around a single value: levels = list(90).
# Errors have the class suikei_error, and warnings suikei_warning. Both have a `code`.

suikei_connect <- function(url = Sys.getenv("SUIKEI_URL", "http://127.0.0.1:8000"), key = Sys.getenv("SUIKEI_KEY"),
                           patience = 300, progress = interactive()) {
  headers <- if (nzchar(key)) c(Authorization = paste("Bearer", trimws(key)))
  list(url = paste0(sub("/+$", "", url), "/v1"), headers = function() headers, patience = patience, progress = progress)
}

# `file` is a path, or a data frame in any layout. `...` are options for reading, such as sheet = "2020".
suikei_upload <- function(api, file, ...) {
  options <- list(...)
  if (is.data.frame(file)) {
    frame <- file
    file <- tempfile(fileext = ".csv")
    on.exit(unlink(file))
    named <- is.character(attr(frame, "row.names"))
    utils::write.csv(frame, file, row.names = named, na = "", fileEncoding = "UTF-8")
  }
  query <- utils::modifyList(list(name = basename(file)), options)
  about <- .suikei_json(.suikei_ask(api, "/datasets", query, readBin(file, "raw", file.size(file))))
  for (each in about$warnings) .suikei_warn(each$code, each$message)
  .suikei_stored(api, "datasets", about)
}

# The names of the tables of a dataset or a run.
suikei_names <- function(x) {
  tables <- if (x$route == "datasets") x$about$tables else .suikei_json(.suikei_ask(x$api, paste0(x$path, "/tables")))$items
  vapply(tables, function(table) table$name, "")
}

# Stands for a table of a dataset or a run in a spec. `...` are such as per = 1000.
suikei_ref <- function(x, name, ...) {
  c(stats::setNames(list(x$about$id), sub("s$", "", x$route)), list(table = name, ...))
}

# A matrix or data frame with ages as row names and years as column names, or a vector named by ages or years.
# A spec takes these as they are. Call this to add facts, such as per = 1000, or to say that the years are "cohorts".
suikei_as_table <- function(x, ..., axis = "years") {
  if (is.data.frame(x) && "age" %in% names(x)) x <- data.frame(x[names(x) != "age"], row.names = x$age, check.names = FALSE)
  if (is.data.frame(x) && .row_names_info(x) < 0) stop("Give the ages as row names, or in a column `age`.", call. = FALSE)
  if (is.data.frame(x)) x <- as.matrix(x)
  if (!is.numeric(x)) stop("A table must hold numbers only.", call. = FALSE)
  if (any(is.infinite(x))) stop("A table holds an infinite value. Use NA for an unobserved cell.", call. = FALSE)
  down <- if (is.matrix(x)) rownames(x) else names(x)
  by_age <- all(.suikei_firsts(down) <= 150)
  if (is.matrix(x) && !by_age) stop("A table has ages down and years across. Transpose it with t().", call. = FALSE)
  table <- if (by_age) .suikei_ages(down) else list()
  if (is.matrix(x) || !by_age) {
    years <- if (is.matrix(x)) colnames(x) else down
    if (any(grepl("[-+]", years))) stop("Name each period by its first year, and give period = 5.", call. = FALSE)
    table[[if ("cohort" %in% names(dimnames(x))) "cohorts" else axis]] <- I(.suikei_firsts(years))
  }
  table$values <- if (is.matrix(x)) matrix(as.numeric(x), nrow(x)) else I(as.numeric(x))
  known <- attr(x, "suikei") # R drops it when the table is cut
  structure(utils::modifyList(utils::modifyList(as.list(known), table), list(...)), class = "suikei_input")
}

# Submits a spec. With `wait`, its warnings are raised as R's, and a failure as an error.
suikei_run <- function(api, spec, idempotency_key = NULL, notify = NULL, wait = TRUE) {
  run <- .suikei_submit(api, "runs", spec, idempotency_key, notify)
  if (wait) suikei_wait(run) else run
}

# The same for a list of specs. A run that fails is a warning, and the others keep their results.
suikei_batch <- function(api, specs, label = NULL, idempotency_key = NULL, notify = NULL, wait = TRUE) {
  batch <- .suikei_submit(api, "batches", list(specs = unname(specs), label = label), idempotency_key, notify)
  if (wait) suikei_wait(batch) else batch
}

suikei_wait <- function(x) {
  bar <- if (x$api$progress) utils::txtProgressBar(style = 3, file = stderr())
  waiting <- c(Prefer = if (is.null(bar)) "wait=30" else "wait=1")
  while (is.null(x$about$finished_at)) {
    x$about <- .suikei_json(.suikei_ask(x$api, x$path, list(result = "false"), headers = waiting))
    if (!is.null(bar)) utils::setTxtProgressBar(bar, x$about$progress)
  }
  if (!is.null(bar)) close(bar)
  if (x$route == "batches") {
    .suikei_report_batch(x)
  } else {
    if (x$about$status != "succeeded") .suikei_stop(.suikei_failure(x$about))
    for (each in x$about$diagnostics$warnings) .suikei_warn(each$code, each$message)
  }
  x
}

suikei_cancel <- function(x) {
  x$about <- .suikei_json(.suikei_ask(x$api, paste0(x$path, "/cancel"), body = raw()))
  invisible(x)
}

# A Matrix as a matrix and a Series as a named vector; with `long`, and of a batch, a data frame with any bands.
# Only with `partial` may a batch's table lack some runs.
suikei_table <- function(x, name, long = x$route == "batches", partial = FALSE) {
  path <- paste0(x$path, "/tables/", curl::curl_escape(enc2utf8(name)))
  answer <- .suikei_ask(x$api, path, list(format = if (long && x$route != "batches") "csv" else "json"))
  lacking <- curl::parse_headers_list(answer$headers)[["runs-left-out"]]
  if (!is.null(lacking) && lacking != "0" && !partial) {
    detail <- sprintf("%s of %d runs have no `%s`. Set partial = TRUE to take the others.", lacking, x$about$size, name)
    .suikei_stop(list(code = "runs_left_out", detail = detail))
  }
  if (long && x$route != "batches") return(.suikei_csv(.suikei_text(answer)))
  table <- jsonlite::fromJSON(.suikei_text(answer))
  if (is.data.frame(table) || !length(table)) return(as.data.frame(table))
  axes <- table[intersect(c("ages", "years", "cohorts"), names(table))]
  names(axes) <- sub("s$", "", names(axes))
  if (!is.null(table$paths)) axes <- c(list(path = seq_len(table$paths)), axes)
  values <- as.numeric(table$values)
  values <- if (length(axes) > 1) array(values, unname(lengths(axes)), axes) else stats::setNames(values, axes[[1]])
  facts <- table[intersect(c("last_age", "last_width", "period", "age_basis", "date", "unknown_age"), names(table))]
  if (!is.null(facts$unknown_age)) facts$unknown_age <- I(facts$unknown_age)
  structure(values, suikei = if (length(facts)) facts)
}

# By the name's ending: the workbook (.xlsx), the report (.html), or all tables (.zip). `...` is such as language = "ja".
suikei_save <- function(run, path, ...) {
  file <- c(xlsx = "workbook", html = "report", zip = "archive")[tolower(tools::file_ext(path))]
  if (is.na(file)) stop("The file's name must end in .xlsx, .html or .zip.", call. = FALSE)
  writeBin(.suikei_ask(run$api, paste0(run$path, "/", file), list(...))$content, path)
  invisible(path)
}

print.suikei_stored <- function(x, ...) cat("<suikei", x$path, x$about$status, x$about$name, ">\n")

.suikei_stored <- function(api, route, about) {
  structure(list(api = api, route = route, path = paste0("/", route, "/", about$id), about = about), class = "suikei_stored")
}

# Every try has the same idempotency key, so that at most one is stored. It owes nothing to the user's seed.
.suikei_submit <- function(api, route, body, key, notify) {
  if (is.null(key)) key <- paste(basename(tempfile("")), Sys.getpid(), format(Sys.time(), "%Y%m%d%H%M%OS6"), sep = "-")
  json <- jsonlite::toJSON(.suikei_plain(body), auto_unbox = TRUE, digits = NA, na = "null", null = "null")
  headers <- c("Content-Type" = "application/json", "Idempotency-Key" = curl::curl_escape(enc2utf8(key)))
  query <- list(result = "false", notify = notify)
  .suikei_stored(api, route, .suikei_json(.suikei_ask(api, paste0("/", route), query, charToRaw(enc2utf8(json)), headers)))
}

# A data frame whose columns are all words is Records.
.suikei_plain <- function(x) {
  if (inherits(x, "suikei_input")) return(unclass(x))
  if (is.data.frame(x) && !any(grepl("^X?[0-9]", names(x)))) return(`rownames<-`(x, NULL))
  if (is.data.frame(x) || (is.matrix(x) && !is.null(dimnames(x)))) return(unclass(suikei_as_table(x)))
  if (is.numeric(x) && !is.null(names(x))) {
    return(if (all(grepl("^[0-9]", names(x)))) unclass(suikei_as_table(x)) else as.list(x))
  }
  if (is.list(x)) lapply(x, .suikei_plain) else x
}

.suikei_firsts <- function(labels) {
  odd <- !grepl("^X?[0-9]+(\\+| *- *[0-9]+)?$", trimws(labels))
  if (!length(labels) || any(odd)) stop("A table's names must be ages and years, and not: ", labels[odd][1], call. = FALSE)
  as.integer(sub("^X?([0-9]+).*", "\\1", trimws(labels)))
}

.suikei_ages <- function(labels) {
  ages <- .suikei_firsts(labels)
  last <- trimws(labels[length(labels)])
  table <- list(ages = I(ages))
  if (endsWith(last, "+")) table$last_age <- "open"
  if (grepl("-", last)) table$last_width <- as.integer(sub(".*-", "", last)) - ages[length(ages)] + 1L
  table
}

.suikei_csv <- function(text) {
  as_text <- intersect(c("area", "order"), strsplit(sub("\n.*", "", text), ",")[[1]])
  classes <- stats::setNames(rep("character", length(as_text)), as_text)
  utils::read.csv(text = text, na.strings = "", check.names = FALSE, colClasses = if (length(classes)) classes else NA)
}

# Tries again while the service is busy or out of reach, after as long as Retry-After says.
.suikei_ask <- function(api, path, query = list(), body = NULL, headers = NULL) {
  query <- vapply(Filter(Negate(is.null), query), function(value) curl::curl_escape(enc2utf8(as.character(value))), "")
  url <- paste0(api$url, path, if (length(query)) paste0("?", paste0(names(query), "=", query, collapse = "&")))
  deadline <- Sys.time() + api$patience
  backoff <- 0.25
  repeat {
    handle <- curl::new_handle(connecttimeout = 10, followlocation = FALSE)
    curl::handle_setheaders(handle, .list = as.list(c(api$headers(), headers, Accept = "*/*")))
    if (!is.null(body)) curl::handle_setopt(handle, post = TRUE, postfieldsize = length(body), postfields = body)
    answer <- tryCatch(curl::curl_fetch_memory(url, handle), error = identity)
    pause <- backoff
    if (inherits(answer, "error")) {
      problem <- list(code = "unreachable", detail = conditionMessage(answer))
    } else {
      if (answer$status_code < 300) return(answer)
      foreign <- list(code = "not_suikei", detail = paste("The answer was", answer$status_code, "and not from Suikei."))
      problem <- if (grepl("problem+json", answer$type, fixed = TRUE)) .suikei_json(answer) else foreign
      if (!answer$status_code %in% c(408, 429, 502, 503, 504)) .suikei_stop(problem)
      said <- curl::parse_headers_list(answer$headers)[["retry-after"]]
      if (isTRUE(grepl("^[0-9]+$", said))) pause <- max(as.numeric(said), 0.25)
    }
    if (Sys.time() + pause > deadline) .suikei_stop(problem)
    Sys.sleep(pause)
    backoff <- min(2 * backoff, 15)
  }
}

.suikei_text <- function(answer) `Encoding<-`(rawToChar(answer$content), "UTF-8")

.suikei_json <- function(answer) jsonlite::fromJSON(.suikei_text(answer), simplifyVector = FALSE)

.suikei_failure <- function(run) if (is.null(run$error)) list(code = "cancelled", detail = "It was cancelled.") else run$error

# One warning for each failed run, and one for each code of the others.
.suikei_report_batch <- function(batch) {
  for (run in Filter(function(run) run$status != "succeeded", batch$about$runs)) {
    failure <- .suikei_failure(run)
    .suikei_warn(failure$code, paste0(c(run$label, run$position)[1], " has no result. ", failure$detail))
  }
  if (batch$about$counts$succeeded == 0) return()
  found <- suikei_table(batch, "diagnostics.warnings", partial = TRUE)
  for (code in unique(found$code)) {
    own <- found[found$code == code, ]
    labels <- unique(ifelse(is.na(own$label), own$position, own$label))
    .suikei_warn(code, paste0("In ", toString(labels, width = 200), ". The first: ", own$message[1]))
  }
}

.suikei_warn <- function(code, message) {
  warning(warningCondition(paste0(code, ": ", message), code = code, class = "suikei_warning"))
}

.suikei_stop <- function(problem) {
  faults <- vapply(problem$errors, function(each) sprintf("%s (%s at %s)", each$detail, each$code, each$pointer), "")
  message <- if (length(faults)) paste(faults, collapse = "\n") else sprintf("%s (%s)", problem$detail, problem$code)
  stop(errorCondition(message, code = problem$code, errors = problem$errors, class = "suikei_error"))
}
