/* The CLIENT commands that pick out other clients. */
#pragma once

struct call;

void run_client_list(struct call *call);
void run_client_kill(struct call *call);
void run_client_unblock(struct call *call);
