// An Express app, which two of the subjects serve.
import express from 'express';

export const site = express().use(express.static(`${process.argv[2]}`));
