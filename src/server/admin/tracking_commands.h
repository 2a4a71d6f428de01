/* The CLIENT commands for client-side caching. */
#pragma once

struct call;

void run_client_tracking(struct call *call);
void run_client_caching(struct call *call);
void run_client_getredir(struct call *call);
void run_client_trackinginfo(struct call *call);
