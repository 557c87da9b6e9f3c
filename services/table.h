/* The service table. */
#pragma once

/* Hands the core every service module that is built in. */
void services_add_built_in(void);
