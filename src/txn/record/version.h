/* The version of the stored format. It stands in every file and replicated entry. A release that
 * adds an operation raises it, so that earlier releases refuse the data. */
#pragma once

enum { FORMAT_VERSION = 3 };
